"""A tidal rotor by blade-element momentum theory, in a sheared current with waves."""
