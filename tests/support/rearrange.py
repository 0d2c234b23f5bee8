"""Random changes to XML that leave it well-formed."""

from copy import deepcopy

from lxml import etree


def rearranged(data, chance):
    """With one element moved, copied, wrapped, removed, split or given another's parts."""
    root = etree.fromstring(data, etree.XMLParser(resolve_entities=False))
    elements = list(root.iter(etree.Element))
    one, other = chance.choice(elements), chance.choice(elements)
    chance.choice(_ANY if one is root else _ANY + _BELOW_THE_ROOT)(one, other, chance)
    return etree.tostring(root)


def _insert(element, parent, chance):
    parent.insert(chance.randint(0, len(parent)), element)


def _copy(one, other, chance):
    _insert(deepcopy(one), other, chance)


def _take_text(one, other, _):
    one.text = other.text


def _take_name(one, other, _):
    one.tag = other.tag


def _take_attribute(one, other, chance):
    if other.attrib:
        name, value = chance.choice(other.items())
        one.set(chance.choice([name, *one.attrib]), value)


def _drop_attribute(one, _, chance):
    if one.attrib:
        del one.attrib[chance.choice(one.keys())]


def _split_text(one, other, chance):
    text = one.text or ""
    cut = chance.randint(0, len(text))
    wedge = chance.choice([etree.Comment("x"), etree.PI("x", "y"), etree.Element(other.tag)])
    one.text, wedge.tail = text[:cut], text[cut:]
    one.insert(0, wedge)


def _move(one, other, chance):
    if one is not other and one not in other.iterancestors():
        _insert(one, other, chance)


def _remove(one, *_):
    one.getparent().remove(one)


def _wrap(one, other, _):
    one.addprevious(etree.Element(other.tag, dict(other.attrib)))
    one.getprevious().append(one)


_ANY = (_copy, _take_text, _take_name, _take_attribute, _drop_attribute, _split_text)
_BELOW_THE_ROOT = (_move, _remove, _wrap)
