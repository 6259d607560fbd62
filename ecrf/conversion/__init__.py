"""The MSAG Conversion and Geocode Services of i3, without their HTTP."""
