"""The methods that reproduce a paper. They stay as published, and get no new features."""
