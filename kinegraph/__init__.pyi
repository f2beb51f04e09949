"""The public API."""

from .bundled import example as example
from .bundled import example_names as example_names
from .errors import AssemblyError as AssemblyError
from .errors import InputError as InputError
from .errors import KinegraphError as KinegraphError
from .errors import KinegraphWarning as KinegraphWarning
from .errors import NoBalancerError as NoBalancerError
from .errors import NoSolutionError as NoSolutionError
from .errors import RangeError as RangeError
from .errors import SingularError as SingularError
from .io.files import load as load
from .io.files import save as save
from .model.builder import Builder as Builder
from .model.graph import from_networkx as from_networkx
from .model.graph import to_networkx as to_networkx
from .model.mechanism import Mechanism as Mechanism
from .model.parts import CoilSpring as CoilSpring
from .model.parts import Coupling as Coupling
from .model.parts import Joint as Joint
from .model.parts import Link as Link
from .model.spring import Spring as Spring
from .model.tree import from_dict as from_dict
from .model.tree import to_dict as to_dict

__version__: str
