"""What the names of columns and files mean, in any letter case and in several languages."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from devices.units import Unit, find_unit

# The first that matches is taken. "linear" is acceleration with gravity taken out.
_SENSORS = {
    "other": (
        r"mag(?!e)|compass|orient|euler|quat|attitude|rot(ation)?vec|bias|drift|jerk|std|varian|"
        r"posit|^pos|^vel|inclin|magnit|angle(?!.*(vel|rate|speed))|^(m|b|h|q|dq|dv|ori|ang|v|p)$|"
        r"global|earth|world|磁|^角度"
    ),
    "gyro": r"g[iy]r|angular|angle|angvel|omega|rot(?!o)|drehrate|角速度|гиро|^(g|w|r|as|gy|ω)$",
    "linear": (
        r"(?=.*(ac[ce]|beschl))(?=.*(lin[eé]a|^lin|lin$|user|free|dyn|without))|^l(in|inear|a)$"
    ),
    "gravity": r"^(?!.*(with|includ|plus)).*(grav|schwerkraft)",
    "acc": r"acc(?!ura)|ac[eé]l|beschl|versnel|g-?force|加速度|ускор|가속도|^(a|ac|gf|xl)$",
}
_FILES = {
    "other": r"mag|magn|magnet(ometer|ic)?|compass|orientation|rotation vector|euler|quaternion",
    "gyro": r"gyro?|gyroscope|rotation rate|angular velocity",
    "linear": r"(lin|linear|user) ?acc\w*",
    "gravity": r"(?<!with )gravity",
    "acc": r"acc|accel\w*",
}
_ROLES = {
    "person": r"(subject|participant|person|user|patient|wearer|device)(id|name|no)?|id|pid|seqn",
    "sensor": (
        r"sensor(type|name|id)?|(data)?type(name)?|kind|key|entityid|metric|measure|variable|field"
    ),
    "goal": r".*(goal|target)",
    "end": (
        r".*(end|ended|stop|stopped|finish|finished)(at|on)?(time|date|datetime|timestamp)?"
        r"(utc|local|gmt|millis|nanos|unix)?|(date|time)?(to|until|bis|fin|fine|fim)|"
        r"(end|eind|slut)e?(zeit|datum|tijd|tid)?|(date|heure|fecha|hora|data|ora)d[ei](fin|fine|fim)"
    ),
    "duration": r"(bout|interval|epoch)?(dur|dura(tion|ta|ción|ção)|dauer|durée|duur|length)",
    "year": r"year|yyyy|yy|jahr",
    "month": r"month|mon|monat",
    "weekday": r"weekday|dayofweek|dow|wday|paxday|wochentag",
    "day": r"day|dd|tag|day(number|index|no)|studyday",
    "hour": r"hours?|hh|hr|paxhour|stunde",
    "minute": r"minutes?|min|paxminut|minuteofday",
    "second": r"seconds?|secs?|ss",
    "millisecond": r"milliseconds?|ms|msec",
    "interval": r"interval",
    "time": (
        r"(?!.*(zone|offset|delta|diff|dura|creat|updat|modif|birth|timeinterval|times$))"
        r"(?!location|heading|.*(lastsync|synctime))"
        r".*(time|date|stamp|epoch|elapsed|clock|millis|micros|nanos|unix|zeit|datum|temps|tiempo|"
        r"tempo|tijd|fecha|heure|hora|时间|時間|время|시간).*|"
        r"t|ts|s|[nu]s(ecs?)?|subsec(ond)?s?|frac(tion)?|utc|start|from|ticks?"
    ),
    "total": r"(?=.*(cumul|counter|since|running)).*step.*",
    "steps": (
        r"(?!.*(goal|length|size|rate|freq|caden|speed|dist|calor|uuid|position|run|walk))"
        r".*(steps?(counts?|total|taken|value|sum)?|stepcountcount|schritte?|pasos|passi|passos|"
        r"schritt(an)?zahl|stappen(teller|telling)?|skridt|skritt|askeleet|askelmäärä|"
        r"krok([iyů]|ów|ov)|lépés(ek|szám)?|ad.m(lar|say.s.)?|pași|langkah|βήματα|步数|步數|歩数|"
        r"шаг(и|ов)|крок(и|ів)|걸음수?)(per.*|today|gesamt|totale?s?|totais)?|"
        r"((nombre|nb|total)(de|des)?)?pas|(antal)?steg(antal)?|.*stepcount"
    ),
    "counts": (
        r"(activity|actigraphy?)?counts?(permin(ute)?)?|activity|cpm|paxinten|axis1|pim|zcm|vm|"
        r"vectormagnitude|acc|enmo(mean)?|mad|mims(unit)?|svm(gs)?|"
        r"a[ck]tivi(t[éeàa]|teit|t(ä|ae?)t|tet|dad|dade)|attivit[àa]|atividade|aktywność|"
        r"aktiivisuus|активность|活動量?|活动量?|アクティビティ|활동량?"
    ),
    "value": r"values?|state|actual|qty|quantity|amount|.*intval",
}
# A chip or a place before a sensor's letter, as in "bmi160_g" or "wrist_a".
_DEVICE = re.compile(r"^(\w*\d|imu|raw|wrist|watch|sensor)(?=[agmw]$)")
_STEPS_IN_TITLE = re.compile(
    r"(?i)(?!.*(length|goal|distance|cadence)).*(step|pedometer|schritt|stappen|pasos|passi\b|[步歩][数數])"
)
_NOT_A_WORD = re.compile(r"[\W_]+")
_BRACKETS = re.compile(r"[(\[{](.*)[)\]}]")
_WORD_BREAK = re.compile(r"[\s_.-]+|(?<=[a-z])(?=[A-Z])")
_LONGEST_NAME = 120


@dataclass(frozen=True)
class Name:
    """A column's name as lower-case `letters` and digits, and the unit that was written in it."""

    letters: str
    quantity: str | None = None
    unit: Unit | None = None


@lru_cache(maxsize=4096)
def parse_name(text: str) -> Name:
    """Take a name such as "Acc X (m/s^2)" or "time_ms" apart."""
    text = unicodedata.normalize("NFKC", text[:_LONGEST_NAME])
    if brackets := _BRACKETS.search(text):
        inner = re.split(r"[)\]]\s*[(\[]", brackets[1])
        outer = text[: brackets.start()] + text[brackets.end() :]
        if found := find_unit(inner[-1]):
            return Name(_squash(outer + "".join(inner[:-1])), *found)
        # Keep an axis, as in "acc[0]", and what tells the sensor; drop any other remark.
        is_field = re.fullmatch(r"(?i)\W?[uμnm]?t|gauss", inner[-1])
        is_sensor = _squash(outer) in ("x", "y", "z") and sensor_of(inner[0]) not in (None, "other")
        text = outer + ("mag" if is_field else inner[0] if len(inner[0]) == 1 or is_sensor else "")
    words = _WORD_BREAK.split(text.strip())
    for count in range(min(3, len(words) - 1), 0, -1):
        if found := find_unit("/".join(words[-count:])):
            return Name(_squash("".join(words[:-count])), *found)
    return Name(_squash(text))


def sensor_of(text: str) -> str | None:
    """Return "acc", "linear", "gravity", "gyro" or "other" for a name without its axis."""
    letters = _squash(text[:_LONGEST_NAME])
    letters = _DEVICE.sub("", letters)
    return next((sensor for sensor, names in _SENSORS.items() if re.search(names, letters)), None)


def sensor_in_file_name(stem: str) -> str | None:
    """Like `sensor_of`, but only by whole words, since a file may be called anything."""
    words = " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", stem)).lower()
    found = [sensor for sensor, names in _FILES.items() if re.search(rf"\b({names})\b", words)]
    return found[0] if len(found) == 1 or found == ["linear", "acc"] else None


def role_of(text: str) -> str | None:
    """Return what a column that is no axis holds, as a key of `_ROLES`."""
    letters = parse_name(text).letters
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, letters)), None)


def names_steps(text: str) -> bool:
    """Whether a title, a file's name or the type of a row says that its numbers are steps."""
    return bool(_STEPS_IN_TITLE.match(text[:_LONGEST_NAME]))


def axis_readings(name: Name) -> list[tuple[str, str, int]]:
    """Return each way to read a name as an axis: what stands before it, after it, and the axis."""
    letters = name.letters
    readings = [
        (letters[:at], letters[at + 1 :], "xyz".index(letter))
        for at, letter in enumerate(letters)
        if letter in "xyz"
    ]
    if letters[-1:].isdecimal() and (letters[:-1] == "axis" or sensor_of(letters[:-1])):
        readings.append((letters[:-1], "#", int(letters[-1])))
    return readings


def is_familiar(text: str) -> bool:
    """Whether a cell reads like the name of a column that recordings have."""
    readings = axis_readings(parse_name(text))
    is_axis = any(not before + after or sensor_of(before + after) for before, after, _ in readings)
    return is_axis or (role_of(text) is not None and not find_unit(text))


def _squash(text: str) -> str:
    return _NOT_A_WORD.sub("", text).lower()
