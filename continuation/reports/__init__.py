"""The forms in which any result is handed over: tables, text, HTML, plain data and files."""
