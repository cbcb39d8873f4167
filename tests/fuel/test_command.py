def test_the_fuel_tables_columns_can_be_named(cli, tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,length\nA,B,5\n")
    (tmp_path / "drums.csv").write_text("where,May,June\nB,1,4\n")
    flags = ("--fuel", tmp_path / "drums.csv", "--node-column", "where", "--fuel-column", "June", "--json")
    assert cli("fuel", tmp_path / "roads.csv", "--depot", "A", *flags).json["objective"] == 6
