"""What the away market says: the NBBO, last sales and price bands."""
