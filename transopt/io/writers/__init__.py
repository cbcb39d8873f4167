"""One module for each family of output formats. They take plain data and know no one problem."""
