"""Balancers where none is exact."""

import attrs
import pytest

import kinegraph as kg


def test_approximate_balancers_are_marked_and_cannot_be_bettered_nearby():
    derived = next(d for d in kg.derive(kg.example("truss5")) if not d.balancer)
    mechanism = derived.mechanism
    name = next(iter(kg.sweep(mechanism, values=[0]).inputs))
    over = {name: (-0.2, 0.05)}
    with pytest.raises(kg.NoBalancerError):
        kg.balance(mechanism, over=over)
    balancer = kg.balance(mechanism, approximate=True, over=over)
    holding = balancer.holding()
    assert balancer.approximate
    assert "approximate" in repr(balancer)
    assert holding.after[name] < 0.2 * holding.before[name]
    for factor in (0.98, 1.02):
        other = [attrs.evolve(s, stiffness=factor * s.stiffness) for s in balancer.springs]
        assert attrs.evolve(balancer, springs=other).holding().after[name] > holding.after[name]
    assert not kg.balance(kg.example("watt"), approximate=True).approximate
    barred = kg.balance(
        kg.example("four-bar"), "softest", forbid=["coupler", "rocker"], approximate=True
    )
    assert [spring.link for spring in barred.springs] == ["crank"]
