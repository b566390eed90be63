"""Other tools' files and objects: .chp, .stim, Cirq and shots."""
