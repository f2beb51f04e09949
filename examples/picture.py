"""Draw a Watt linkage with its balancing springs."""

import kinegraph as kg

watt = kg.delete_link(kg.example("truss7"), "L6")
balancer = kg.balance(watt, arm=0.2, anchor=0.15)
kg.save_picture(balancer, "watt.png", dpi=90)
print("wrote watt.png:", balancer)
