"""From columns to findings, which are data: `report` puts them into words and draws them."""
