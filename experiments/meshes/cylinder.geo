// The channel and cylinder of Schaefer and Turek (1996), in structured blocks.
//   gmsh -2 cylinder.geo -o cylinder.msh
// `-setnumber refine 4` gives 16 times the elements.
DefineConstant[refine = 1];
xs[] = {0, 0.1, 0.3, 2.2};
ys[] = {0, 0.1, 0.3, 0.41};
cellsX[] = {2, 4, 22};
cellsY[] = {2, 4, 2};
growthX[] = {1, 1, 1.05};

For j In {0:3}
  For i In {0:3}
    Point(1 + i + 4 * j) = {xs[i], ys[j], 0};
  EndFor
EndFor
For j In {0:3}
  For i In {0:2}
    Line(1 + i + 3 * j) = {1 + i + 4 * j, 2 + i + 4 * j};
    Transfinite Curve{1 + i + 3 * j} = cellsX[i] * refine + 1 Using Progression growthX[i] ^ (1 / refine);
    Line(21 + j + 4 * i) = {1 + j + 4 * i, 5 + j + 4 * i};
    Transfinite Curve{21 + j + 4 * i} = cellsY[i] * refine + 1;
  EndFor
EndFor
For j In {0:2}
  For i In {0:2}
    If (i != 1 || j != 1)
      Curve Loop(1 + i + 3 * j) = {1 + i + 3 * j, 22 + i + 4 * j, -(4 + i + 3 * j), -(21 + i + 4 * j)};
      Plane Surface(1 + i + 3 * j) = {1 + i + 3 * j};
    EndIf
  EndFor
EndFor

// Four blocks join the middle square to the cylinder.
square[] = {6, 7, 11, 10};
sides[] = {5, 27, -8, -26};
Point(30) = {0.2, 0.2, 0};
For k In {0:3}
  Point(31 + k) = {0.2 + 0.05 * Cos((2 * k - 3) * Pi / 4), 0.2 + 0.05 * Sin((2 * k - 3) * Pi / 4), 0};
  Line(41 + k) = {31 + k, square[k]};
EndFor
For k In {0:3}
  Circle(51 + k) = {31 + k, 30, 31 + (k + 1) % 4};
  Curve Loop(21 + k) = {41 + k, sides[k], -(41 + (k + 1) % 4), -(51 + k)};
  Plane Surface(21 + k) = {21 + k};
EndFor
Transfinite Curve{41:44} = 3 * refine + 1 Using Progression 1.4 ^ (1 / refine);
Transfinite Curve{51:54} = 4 * refine + 1;
Transfinite Surface{:};
Recombine Surface{:};

Physical Curve("inlet") = {21, 25, 29};
Physical Curve("outlet") = {24, 28, 32};
Physical Curve("walls") = {1:3, 10:12};
Physical Curve("cylinder") = {51:54};
Physical Surface("fluid") = {1:4, 6:9, 21:24};
Mesh.ElementOrder = 4;
Mesh.Binary = 1;
