"""The experiments behind the tables in reports/. Notebooks run them and show what they give."""
