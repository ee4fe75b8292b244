"""The methods that run and check studies."""

from collections.abc import Iterable
from typing import Unpack

import pandas as pd

from mortdb.api.arguments import Executing, Given
from mortdb.api.datasets import File, Opened
from mortdb.api.frames import frame
from mortdb.catalogue import demo, studies


class Studies(Opened):
    def demo(self, **options: Unpack[Executing]) -> pd.DataFrame:
        """Load the papers' data, their studies and the French revision. One row a study."""
        return frame(demo.demo(self._db, Given(options, Executing).execution()).studies)

    def study_run(
        self, file: File, *, data: File | Iterable[File] | None = None, **options: Unpack[Executing]
    ) -> pd.DataFrame:
        """Run a study's file, or a shipped study by its name. One row."""
        ran = studies.run(self._db, file, Given(options, Executing).execution(), data)
        return frame([ran.row], summary=ran.summary(), remarks=ran.warnings)

    def study_list(self) -> pd.DataFrame:
        """Each study, and how its published figures fare."""
        return frame(studies.listed(self._db), studies.STUDY_COLUMNS)

    def study_check(self, name: str) -> pd.DataFrame:
        """Each published figure beside the recomputed one, as rows of v_claims."""
        claims = studies.check(self._db, name)
        remarks = [*studies.cautions(self._db, claims), studies.wanted(self._db, name)]
        return frame(claims, studies.CLAIM_COLUMNS, remarks=filter(None, remarks))
