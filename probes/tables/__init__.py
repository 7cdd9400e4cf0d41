"""The one reader of tables, whether CSV, xlsx or JSON objects, as people and programs save them."""
