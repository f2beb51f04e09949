"""Inverse kinematics of serial arms, by closed forms and by elimination."""
