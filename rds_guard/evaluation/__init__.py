"""Records of real questions: how they are made, read, judged and calibrated on."""
