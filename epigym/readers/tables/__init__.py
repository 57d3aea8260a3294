"""This package reads tables as people save them: text files, workbooks, archives and their cells."""
