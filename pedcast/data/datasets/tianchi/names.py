"""Likely names of the columns, in English and Chinese."""

import re
import unicodedata
from collections.abc import Sequence

from pedcast.data.formats import header

LOOKING = "looking"

_SPELLINGS = {
    "id": "编号 行人 行人id 行人编号 行人序号 人员 人员id 人员编号 轨迹id 轨迹编号",
    "frame": "帧 帧号 帧数 帧序号 帧编号",
    "time": "时间 时刻 时间戳",
    "x": "横坐标 x坐标 坐标x x位置 位置x 横向位置 横向坐标",
    "y": "纵坐标 y坐标 坐标y y位置 位置y 纵向位置 纵向坐标",
    LOOKING: "looking islooking look looks lookingflag attention attentionstate attentionflag "
    "visualattention attentive gaze gazing 注视 是否注视 注视状态 注意 是否注意 注意力 注意状态 注意力状态 "
    "视觉注意 视觉注意力 关注 是否关注 是否看 看向商店",
}
_VAGUE_FLAGS = ("flag", "label", "state", "status", "att", "标签", "标记", "状态")
_UNITS = {"厘米": "cm", "毫米": "mm", "米": "m", "毫秒": "ms", "秒": "s", "像素": "px"}


def split_name(name: str) -> tuple[str, str | None]:
    """`横坐标（厘米）` gives `横坐标` and `cm`."""
    name = re.sub("|".join(_UNITS), lambda unit: _UNITS[unit[0]], unicodedata.normalize("NFKC", name))
    return header.split_unit(name)


def candidates(names: Sequence[str], *, vague: bool) -> dict[str, list[int]]:
    """For each role, every column that may hold it. With `vague`, a word like `state` may be the flag."""
    keys = [split_name(name)[0] for name in names]
    found = {role: [index] for role, index in header.find_roles(keys).items() if role != "z"}
    for role, spellings in _SPELLINGS.items():
        twins = [keys[index] for index in found.get(role, [])]
        found[role] = [index for index, key in enumerate(keys) if key in (*spellings.split(), *twins)]
    if LOOKING in keys:
        found[LOOKING] = [index for index, key in enumerate(keys) if key == LOOKING]
    elif vague and not found[LOOKING]:
        found[LOOKING] = [index for index, key in enumerate(keys) if key in _VAGUE_FLAGS]
    return {role: columns for role, columns in found.items() if columns}


def is_header(names: Sequence[str]) -> bool:
    roles = candidates(names, vague=False).keys()
    return len(roles) > 2 or {"x", "y"} <= roles


def is_chinese_header(names: Sequence[str]) -> bool:
    """Whether the ordinary reader would overlook a column of this header."""
    roles = candidates(names, vague=False).values()
    return is_header(names) and any(not names[index].isascii() for columns in roles for index in columns)
