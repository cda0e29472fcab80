"""How findings are shown: the terminal, figures and HTML."""
