from myowire import metrics as metrics
from myowire.acquire.recorder import record as record
from myowire.addresses import connect as connect
from myowire.comparison import compare as compare
from myowire.errors import BoardError as BoardError
from myowire.errors import InputError as InputError
from myowire.errors import LinkError as LinkError
from myowire.errors import MyowireError as MyowireError
from myowire.errors import MyowireWarning as MyowireWarning
from myowire.formats import read as read
from myowire.formats import write as write
from myowire.layout import Layout as Layout
from myowire.recording import Aux as Aux
from myowire.recording import Gap as Gap
from myowire.recording import Marker as Marker
from myowire.recording import Recording as Recording
from myowire.trial import analyse as analyse

__version__: str
