"""What a command and its Python call share: choosing the parts that the options ask for, and loading only those."""
