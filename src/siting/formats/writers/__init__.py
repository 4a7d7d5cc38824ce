"""Tables, workbooks and GIS layers of results."""
