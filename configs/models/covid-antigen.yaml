# The paper's disease, with a rapid antigen test whose chance of a positive follows the days since infection.
format: 1
base: paper
test: antigen
