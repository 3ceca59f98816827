"""Keeping users' text from being run as a formula when a spreadsheet opens our CSV files."""


def not_a_formula(text: str) -> str:
    """The text, after an apostrophe if a spreadsheet would otherwise run it."""
    risky = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if risky else text
