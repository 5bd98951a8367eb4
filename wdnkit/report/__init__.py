"""Views of a result: terminal text, JSON, CSV, HTML, workbooks and pictures. No engineering."""
