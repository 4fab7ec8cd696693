"""What every stage uses: units, amounts, formulas, errors, findings and files."""
