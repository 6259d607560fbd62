"""What do these files hold? GIS readers, schema profiles and users' tables."""
