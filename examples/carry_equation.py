"""Write a truss's design equation once, and carry it to a linkage and then to a slider."""

import kinegraph as kg

truss = kg.design_equation(kg.example("truss5"))
four_bar = truss.delete_link("L3").in_joint_space(["J1", "J2", "J4"])
slider_crank = four_bar.to_slider("J6", "L4")

for title, equation in [("truss", truss), ("four-bar", four_bar), ("slider-crank", slider_crank)]:
    print(f"{title}\n{equation}\n")

# No motion was solved so far. balance() solves it, to check the springs.
for equation in (four_bar, slider_crank):
    print(kg.balance(equation, arm=0.15, anchor=0.10))
