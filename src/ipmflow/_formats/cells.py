from ipmflow._formats.labels import FORMULA_STARTS as FORMULA_STARTS
