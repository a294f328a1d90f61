%%MatrixMarket matrix coordinate real general
2 3 5
1 1 1.0
1 2 -2.5
2 1 1.0E-7
2 2 NaN
2 3 3.0E10
