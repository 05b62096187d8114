"""What the wider market says: the NBBO, last sales and price bands."""
