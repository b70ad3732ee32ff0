{"version":1,"model":{"sha256":"4576481487f92d3e751e861ad03dbbfa7060c24d57edd2c6220af656514a1362","object":{"name":"script.model.1","size":118}},"settings":{"infer":"map","patch":0,"emit":["mask"],"format":"png","contours":"geojson"},"page":0}
P2
2 1
9
0 9
