// A pipe of radius 0.5 and length 1 along z: a square core and four curved blocks.
//   gmsh -3 pipe.geo -o pipe.msh
DefineConstant[order = 6, around = 2, along = 1];
Point(1) = {0, 0, 0};
For k In {0:3}
  Point(2 + k) = {0.25 * Cos((2 * k + 1) * Pi / 4), 0.25 * Sin((2 * k + 1) * Pi / 4), 0};
  Point(6 + k) = {0.5 * Cos((2 * k + 1) * Pi / 4), 0.5 * Sin((2 * k + 1) * Pi / 4), 0};
EndFor
For k In {0:3}
  Line(1 + k) = {2 + k, 2 + (k + 1) % 4};
  Circle(5 + k) = {6 + k, 1, 6 + (k + 1) % 4};
  Line(9 + k) = {2 + k, 6 + k};
EndFor
For k In {0:3}
  Curve Loop(1 + k) = {9 + k, 5 + k, -(9 + (k + 1) % 4), -(1 + k)};
  Plane Surface(1 + k) = {1 + k};
EndFor
Curve Loop(5) = {1:4};
Plane Surface(5) = {5};
Transfinite Curve{1:8} = around + 1;
Transfinite Curve{9:12} = 2;
Transfinite Surface{:};
Recombine Surface{:};

made[] = Extrude {0, 0, 1} { Surface{1:5}; Layers{along}; Recombine; };
Physical Surface("inlet") = {1:5};
Physical Surface("outlet") = {made[0], made[6], made[12], made[18], made[24]};
Physical Surface("wall") = {made[3], made[9], made[15], made[21]};
Physical Volume("fluid") = Volume{:};
Mesh.ElementOrder = order;
Mesh.Binary = 1;
