% Answers srbench's calls of one Octave function. interpreter.py describes the messages.
1;

% The pipes are opened for each message, so that the function may close every file.
function values = srbench_receive()
  pipe = fopen(getenv("SRBENCH_IN"), "r");
  count = fread(pipe, 1, "double");
  if isempty(count)
    exit(0);
  end
  values = cell(1, count);
  for i = 1:count
    head = fread(pipe, 3, "double");
    shape = head(2:3)';
    if head(1) > 0
      entries = reshape(fread(pipe, prod(shape), "double"), shape);
    end
    switch head(1)
      case 1
        values{i} = entries;
      case 2
        values{i} = complex(entries, reshape(fread(pipe, prod(shape), "double"), shape));
      case 3
        values{i} = char(entries');
      case 4
        values{i} = entries ~= 0;
    end
  end
  fclose(pipe);
end

function srbench_send(values)
  message = numel(values);
  for i = 1:numel(values)
    value = values{i};
    shape = [rows(value); numel(value) / max(rows(value), 1)];
    if ischar(value)
      message = [message; 3; shape; double(value(:))];
    elseif iscell(value)
      message = [message; 0; 0; 0];
    elseif iscomplex(value)
      message = [message; 2; shape; double(real(value(:))); double(imag(value(:)))];
    else
      message = [message; 1; shape; double(value(:))];
    end
  end
  pipe = fopen(getenv("SRBENCH_OUT"), "w");
  fwrite(pipe, message, "double");
  fclose(pipe);
end

function reply = srbench_explain(failure)
  reply = {failure.message};
  if ~isempty(failure.stack) && ~strncmp(failure.stack(1).name, "srbench_", 8)
    reply = {sprintf("%s (in %s, line %d)", failure.message, failure.stack(1).name, failure.stack(1).line)};
  end
end

function names = srbench_arguments(file, name)
  text = regexprep(fileread(file), {'(?ms)^\s*[%#]\{\s*$.*?^\s*[%#]\}', '\.\.\.[^\n]*\n', '[%#][^\n]*'}, ' ');
  if isempty(regexp(text, '^\s*function\s', "once"))
    source(file);
    header = regexp(text, ['function\s[^\n(]*\<' name '\s*\(([^)]*)\)'], "tokens", "once");
  else
    header = regexp(text, '^\s*function\s[^\n(]*\(([^)]*)\)', "tokens", "once");
  end
  if isempty(header)
    error("it must define a function called %s", name);
  end
  nargin(name);  % Parses the file, so that a syntax error shows now.
  names = strtrim(regexprep(strsplit(header{1}, ","), '=.*', ''));
  names = names(~strcmp(names, "varargin"));
end

function reply = srbench_answer(name, names, request)
  leading = 4 + request{2};
  given = request(3:leading);
  for i = leading + 1:2:numel(request)
    given{find(strcmp(names, request{i}))} = request{i + 1};
  end
  rand("state", request{1});
  randn("state", request{1});
  lastwarn("");
  algorithm = str2func(name);
  clock = tic();
  result = algorithm(given{:});
  seconds = toc(clock);
  if ~isstruct(result)
    result = struct("x", {result});
  end
  if ~isfield(result, "x") || ~(isnumeric(result.x) || islogical(result.x))
    error("it must return the coefficients, or a struct with them as x");
  end
  reply = {{}, seconds, lastwarn(), full(result.x)};
  for [value, field] = rmfield(result, "x")
    if isscalar(value) && (isnumeric(value) || islogical(value))
      reply(end + 1:end + 2) = {field, value};
    end
  end
end

function srbench_serve()
  crash_dumps_octave_core(false);
  % As handles, which a `clear all` in the user's function leaves alone.
  [receive, send, explain, answer] = deal(@srbench_receive, @srbench_send, @srbench_explain, @srbench_answer);
  [folder, name] = fileparts(getenv("SRBENCH_FILE"));
  addpath(folder);
  try
    names = srbench_arguments(getenv("SRBENCH_FILE"), name);
    declared = [names; repmat({{}}, size(names))];
    srbench_send([{{}, OCTAVE_VERSION}, declared(:)']);
  catch failure
    srbench_send(srbench_explain(failure));
    return;
  end
  while true
    request = receive();
    try
      reply = answer(name, names, request);
    catch failure
      reply = explain(failure);
    end
    send(reply);
  end
end

srbench_serve();
