"""What users type and save: text files, exact values, dates, and the error that names a mistake."""
