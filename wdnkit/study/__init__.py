"""From a study file, through its scenarios and analyses, to one result."""
