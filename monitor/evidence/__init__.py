"""What an operator does to facts and outages. Commands, the API and pages all call these."""
