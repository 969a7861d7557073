"""The objectives, one in each file. `combined.py` makes of this list what metrics and refiners call."""

from hetpart_core.model.objectives.cut import CUT
from hetpart_core.model.objectives.links import LINKS
from hetpart_core.model.objectives.migration import MIGRATION
from hetpart_core.model.objectives.volume import VOLUME

TERMS = [CUT, LINKS, VOLUME, MIGRATION]
# The time of a step is a maximum over the PUs and so no term. `time.py` has its gains.
OBJECTIVES = (*(term.name for term in TERMS if term.selectable), "time")
