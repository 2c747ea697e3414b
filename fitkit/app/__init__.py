"""`fitkit app`: a local page on which to fit logs. It knows no model, and builds its studies by the short form."""
