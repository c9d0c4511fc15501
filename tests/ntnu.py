"""Tank files for NTNU's ship section. Their `Mx` and `Roll` turn x towards z, which is minus our pitch."""

FLUME = """
tank = { depth = 1.0, length = 13.63, width = 0.6 }
structure = { kind = "section", x = 7.0, length = 0.40, draft = 0.20, bilge = 0.0512 }
probe = [
    { name = "WP_1", x = 3.00 }, { name = "WP_2", x = 4.95 }, { name = "WP_3", x = 5.20 },
    { name = "WP_4", x = 5.50 }, { name = "WP_6", x = 8.50 },
]
"""
FIXED = f"""{FLUME}
channel = [
    {{ name = "Fy", kind = "force", axis = "x" }},
    {{ name = "Fz", kind = "force", axis = "z" }},
    {{ name = "Mx", kind = "moment" }},
]
body = {{ width = 0.586 }}
"""
FLOATING = (
    FLUME
    + """
channel = [
    { name = "ACC_Heave_SB" }, { name = "ACC_HEAVE_PS" }, { name = "ACC_SWAY" },
    { name = "heave by acc", kind = "motion", axis = "z", sum = { ACC_Heave_SB = 0.5, ACC_HEAVE_PS = 0.5 } },
    { name = "turn", kind = "acceleration", unit = "rad/s2", sum = { ACC_HEAVE_PS = 3.848, ACC_Heave_SB = -3.848 } },
    { name = "roll", kind = "rotation", sum = { turn = 1 } },
    { name = "sway by acc", kind = "motion", axis = "x", sum = { ACC_SWAY = 1, turn = -0.0502, roll = -9.81 } },
    { name = "Heave", kind = "motion", axis = "z" },
    { name = "Sway", kind = "motion", axis = "x" },
]

[body]
width = 0.586
mass = 46.8
gravity_centre = -0.094
gyration = 0.144
free = ["surge", "heave", "pitch"]
spring = [59.7, 0, 0]
damping = [8.7, 8.7, 0]
"""
)
ROLL_LOCKED = FLOATING.replace(', "pitch"]', "]")
