"""From a file as people save it to a table of text with a header. Nothing here knows of sales."""
