"""Named indices into the arrays that the kernel's modules and their callers exchange."""

# The columns of an (n, 2) array of points or vectors.
X = 0
Y = 1

# The columns of the (n, 3) objectives, which have one row for each animal.
OBJECTIVE_FIELD_OF_VIEW = 0  # in degrees
OBJECTIVE_TARGET = 1  # the target area, or the lower end of the target range, in BL²
OBJECTIVE_MAX_TARGET = 2  # the upper end of the target range in BL², or NO_RANGE

NO_RANGE = -1.0
"""The OBJECTIVE_MAX_TARGET of an animal whose target is a single area."""

# The columns of the (k, VIEWER_COLUMN_COUNT) viewer table. A viewer is an animal whose domain is
# measured, and its view origin is the apex of its view wedge.
VIEWER_ROW = 0  # the animal's row in the herd
VIEWER_ORIGIN_X = 1
VIEWER_ORIGIN_Y = 2
VIEWER_HEADING_X = 3  # the heading, as a unit vector
VIEWER_HEADING_Y = 4
VIEWER_FIELD_OF_VIEW = 5  # in degrees
VIEWER_HALF_ANGLE_COS = 6  # of half the field of view
VIEWER_HALF_ANGLE_SIN = 7
VIEWER_COLUMN_COUNT = 8

# The columns of the (w, 3) walls. Each keeps the side ``nx*x + ny*y <= offset`` of a unit normal.
WALL_NORMAL_X = 0
WALL_NORMAL_Y = 1
WALL_OFFSET = 2

# The rows of the results of a cell measurement, which have one column for each query point. The
# influence radius is twice the distance to the cell's farthest point, so no animal beyond it can
# bound the cell.
RESULT_INFLUENCE_RADIUS = 0
RESULT_VISIBLE_AREA = 1  # inside the field of view
RESULT_FULL_AREA = 2  # with a field of view of 360°

# The fields of a cell's vertex, which is relative to the query point.
VERTEX_X = 0
VERTEX_Y = 1
VERTEX_SQUARED_DISTANCE = 2
VERTEX_LABEL = 3  # the label of the bisector whose edge ends at the vertex

# The first axis of the (2, animals, directions) results of a probe search.
BEST_SCORE = 0
BEST_DISTANCE = 1
