import math

import ezdxf
import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from tests.readers.files import geojson, refusal, wkt, xlsx
from transopt import InputWarning, read_polygon

# Clockwise, with a repeated and a collinear vertex, all of which must stay.
RING = [(500, 100), (100, 100), (100, 100), (100, 250.5), (100, 400), (500, 400)]
CLOSED = [*RING, RING[0]]


def vertices(outline):
    return list(outline.polygon.exterior.coords)[:-1]


def rows(form):
    return "".join(form.format(x=x, y=y, n=n) + "\n" for n, (x, y) in enumerate(RING, 1))


TEXTS = {
    "header.csv": "x,y\n" + rows("{x},{y}"),
    "closed.csv": "X (m),Y (m)\n" + rows("{x},{y}") + "500,100\n",
    "survey.csv": "Point;Northing;Easting;RL\n" + rows("P{n};{y};{x};12").replace(".", ","),
    "bare.txt": rows("{x} {y}"),
    "numbered.txt": rows("{n} {x} {y}"),
    "heights.txt": rows("{x} {y} 1{n}"),
    "polygon.wkt": shapely.Polygon(RING).wkt.replace(", ", ",\n"),
    "polygon.txt": shapely.MultiPolygon([shapely.Polygon(RING)]).wkt,
    "column.csv": f'name,WKT\npit,"{shapely.Polygon(RING).wkt}"\n',
    "polygon.geojson": geojson(("Point", (1, 1)), ("Polygon", [CLOSED])),
    "line.geojson": geojson(("LineString", CLOSED)),
    "crest.str": "crest,,,\n0,0,0,0,0,0,0\n" + rows("1, {y}, {x}, 9,") + "1, 100, 500, 9,\n0,0,0,0,END\n",
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_files_keep_their_vertices_in_order(name, write):
    outline = read_polygon(write(TEXTS[name], name))
    assert (vertices(outline), outline.crs, outline.plane_crs) == (RING, None, None)


def test_other_sources_keep_their_vertices_in_order(tmp_path):
    frame = gpd.GeoDataFrame(geometry=[shapely.Polygon(RING)], crs="+proj=tmerc +lon_0=27")
    frame.to_file(tmp_path / "a.shp")
    frame.to_file(tmp_path / "a.gpkg")
    drawing = ezdxf.new()
    drawing.modelspace().add_line((0, 0), (1, 1))
    drawing.modelspace().add_lwpolyline(RING, close=True)
    drawing.saveas(tmp_path / "a.dxf")
    xlsx(tmp_path / "a.xlsx", Notes=[["Made up"]], Crest=[["x", "y"], *RING])
    files = [tmp_path / f"a.{kind}" for kind in ("shp", "gpkg", "dxf", "xlsx")]
    for source in (*files, frame, frame.geometry[0], pd.DataFrame(RING, columns=["x", "y"])):
        assert vertices(read_polygon(source)) == RING


def test_loose_lines_that_close_make_an_outline(write):
    sides = [[(9, 9), (9, 0)], [(0, 0), (9, 9)], [(0, 0), (9, 0)]]
    assert vertices(read_polygon(write(wkt(*sides), "a.wkt"))) == [(9, 9), (9, 0), (0, 0)]
    assert "do not close" in refusal(read_polygon, write(wkt(*sides[:2]), "a.wkt"))


@pytest.mark.parametrize("west", [-114.8, 179.99])
def test_degrees_go_onto_a_plane_in_metres_and_back(west, write):
    ring = np.array([(west, 49.7), ((west + 180.03) % 360 - 180, 49.7), (west, 49.72)])
    outline = read_polygon(write("lat,lon\n" + "".join(f"{y},{x}\n" for x, y in ring)))
    assert outline.polygon.length == pytest.approx(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*ring.T)[1], 1e-6)
    assert outline.to_file(np.array(vertices(outline))) == pytest.approx(ring, abs=1e-9)


def test_a_small_local_polygon_is_not_taken_for_degrees(write):
    circle = "".join(f"{math.cos(turn / 9)},{math.sin(turn / 9)}\n" for turn in range(56))
    for text in ("50.0,1.0\n5.0,1.0\n0.0,0.0\n45.0,0.0\n", "10.5,10.5\n20.5,10.5\n20.5,20.25\n", circle):
        assert read_polygon(write(text)).crs is None


def test_one_feature_or_part_of_many(write):
    small = [[(0, 0), (200, 0), (0, 200), (0, 0)]]
    shapes = ("Polygon", small, {"Name": "North"}), ("MultiPolygon", [small, [CLOSED]], {"Name": "South"})
    path = write(geojson(*shapes), "a.geojson")
    assert "0 ('North'), 1 ('South'). Pick one, as in --feature 0 (feature=0" in refusal(read_polygon, path)
    assert read_polygon(path, feature="name=north").polygon.area == 20_000
    assert "multipolygon of 2 parts" in refusal(read_polygon, path, feature="South")
    assert vertices(read_polygon(path, feature="1:1")) == RING


def test_holes_are_kept_and_heights_are_warned_of(write):
    holed = shapely.Polygon(RING, [[(200, 200), (300, 200), (300, 300)]])
    assert read_polygon(write(holed.wkt, "a.wkt")).polygon == holed
    with pytest.warns(InputWarning, match="heights"):
        assert read_polygon(write("POLYGON Z ((0 0 1, 4 0 2, 0 4 3, 0 0 1))", "a.wkt")).polygon.area == 8


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n0,0\n1,1\n0,0\n", "only 2 vertices"),
        ("x,y\n0,0\n1,nan\n0,5\n", "row 3, column 'y'"),
        ("a,b\n0,0\n1,1\n0,5\n", "--x-column"),
        ("POLYGON ((0 0, 4 0, nan 4, 0 0))", "NaN"),
        ("POLYGON ((0 0, 4 0, 0 4, 1 1))", "closed"),
        ("ring,x,y\n1,0,0\n1,9,0\n1,0,9\n2,20,20\n2,29,20\n2,20,29\n", "2 outlines"),
        ("POINT (1 1)", "no polygon"),
    ],
)
def test_bad_polygons(text, cause, write):
    assert cause in refusal(read_polygon, write(text, "a.txt"))
