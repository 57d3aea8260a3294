"""Tables as people save them: text files, workbooks, archives and the values in their cells."""
