"""A tidal rotor by blade-element momentum, in a sheared current with waves."""
