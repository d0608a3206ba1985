// A cube within a cube, and six blocks between them, which a map can turn into a ball.
//   gmsh -3 blocks.geo -o blocks.msh
// Shell 0 is the inner cube. Corner k of shell s is point 10 s + k + 1.
For s In {0:1}
  r = s ? 1 : 0.3;
  For k In {0:7}
    Point(10 * s + k + 1) = {r * (((k + 1) % 4 < 2) ? -1 : 1), r * ((k % 4 < 2) ? -1 : 1), r * ((k < 4) ? -1 : 1)};
  EndFor
EndFor
from[] = {1, 2, 3, 4, 5, 6, 7, 8, 1, 2, 3, 4};
to[] = {2, 3, 4, 1, 6, 7, 8, 5, 5, 6, 7, 8};
For k In {1:8}
  Line(50 + k) = {k, 10 + k};
EndFor
For e In {1:12}
  Line(e) = {from[e - 1], to[e - 1]};
  Line(20 + e) = {10 + from[e - 1], 10 + to[e - 1]};
  Curve Loop(20 + e) = {e, 50 + to[e - 1], -20 - e, -50 - from[e - 1]};
  Surface(20 + e) = {20 + e};
EndFor
edges[] = {1, 2, 3, 4, 5, 6, 7, 8, 1, 10, -5, -9, 2, 11, -6, -10, 3, 12, -7, -11, 4, 9, -8, -12};
For f In {1:6}
  inner[] = edges[{4 * f - 4:4 * f - 1}];
  For k In {0:3}
    outer[k] = inner[k] + ((inner[k] > 0) ? 20 : -20);
    sides[k] = 20 + Abs(inner[k]);
  EndFor
  Curve Loop(f) = {inner[]};
  Surface(f) = {f};
  Curve Loop(10 + f) = {outer[]};
  Surface(10 + f) = {10 + f};
  Surface Loop(f) = {f, 10 + f, sides[]};
  Volume(f) = {f};
EndFor
Surface Loop(7) = {1:6};
Volume(7) = {7};
Physical Volume("fluid") = {1:7};
Physical Surface("wall") = {11:16};

Transfinite Curve{:} = 3;
Transfinite Curve{51:58} = 2;
Transfinite Surface{:};
Recombine Surface{:};
Transfinite Volume{:};
Mesh.MshFileVersion = 2.2;
