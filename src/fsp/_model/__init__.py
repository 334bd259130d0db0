"""A network, and the parts that it is made of. Each group of sections has one owner here."""
