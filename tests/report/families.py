"""A small problem of each kind that is drawn differently."""

import shapely

import siting

HOSTILE = ["<script>document.title='x'</script>", "=1+1", "$\\bad{$", "\x1b[31m007"]
PLACES = [[13.4, 52.5], [13.1, 52.4], [8.5, 47.4], [8.7, 47.5]]
FAMILIES = {
    "plane": siting.Problem(PLACES, siting.Plane(), count=2, metric="manhattan", max_distance=9),
    "network": siting.Problem(PLACES, siting.Network([[8, 47, 14, 53]]), count=2, metric="road"),
    "sites by car": siting.Problem(
        PLACES, siting.Sites([[8, 47], [14, 52]]), network=siting.Network([[8, 47, 14, 53]], speed=9), travel="car"
    ),
    "line": siting.Problem(
        siting.Customers(position=[0, 4, 9]), siting.Sites(position=[1, 5, 8], capacity=1.5, fixed_cost=4), split=True
    ),
    "matrix": siting.Problem(siting.Customers(products=["a;b", "a"]), siting.Sites(costs=[[1, 2], [2, 1]], capacity=5)),
    "nobody served": siting.Problem(PLACES, siting.Sites([[0, 0]], fixed_cost=5), unserved_cost=1),
    "suppliers": siting.Problem(
        siting.Customers(PLACES, products=["a;b", "a", "b", "a"], geographic=True),
        siting.Sites(PLACES, fixed_cost=90, closing_cost=[0, 9, 0, 0], geographic=True),
        suppliers=siting.Suppliers([[10, 50], [12, 48]], capacity=3, fixed_cost=5, geographic=True),
        mixed_products=True,
        service="60@40",
        budget=300,
    ),
    "zones": siting.Problem(PLACES, siting.Plane(), count=2, existing=[[13, 52]], zones=[shapely.box(9, 46, 10, 47)]),
    "existing by road": siting.Problem(
        PLACES, siting.Network([[8, 47, 14, 53]]), count=2, metric="road", existing=[[13, 52]], suppliers=[[9, 49]]
    ),
    "only sites have places": siting.Problem(
        siting.Customers(demand=[1, 2]), siting.Sites(PLACES[:2], costs=[[1, 2], [2, 1]], geographic=True), count=1
    ),
    "only customers have places": siting.Problem(
        siting.Customers(PLACES[:2], geographic=True), siting.Sites(costs=[[1, 2], [2, 1]])
    ),
    "antimeridian": siting.Problem(
        siting.Customers([[179.5, -17], [-179.5, -16]], geographic=True), siting.Plane(), count=1
    ),
    "one customer, no demand": siting.Problem(siting.Customers([[1, 1]], demand=0), siting.Plane(), count=1),
}
