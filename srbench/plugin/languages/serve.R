# Answers srbench's calls of one R function. interpreter.py describes the messages.
local({
  file <- Sys.getenv("SRBENCH_FILE")
  name <- sub("\\.[rR]$", "", basename(file))

  # The pipes are opened for each message, so that the function may close every connection.
  receive <- function() {
    pipe <- file(Sys.getenv("SRBENCH_IN"), "rb", raw = TRUE)
    on.exit(close(pipe))
    doubles <- function(count) readBin(pipe, "double", count)
    count <- doubles(1)
    if (length(count) == 0) quit(save = "no")
    lapply(seq_len(count), function(i) {
      head <- doubles(3)
      entries <- doubles(head[2] * head[3])
      value <- switch(head[1] + 1,
        NULL,
        entries,
        complex(real = entries, imaginary = doubles(length(entries))),
        rawToChar(as.raw(entries)),
        entries != 0
      )
      if (i == 3) dim(value) <- head[2:3]
      value
    })
  }

  send <- function(values) {
    force(values)
    encode <- function(value) {
      if (is.null(value)) return(c(0, 0, 0))
      if (is.character(value)) {
        bytes <- as.numeric(charToRaw(enc2utf8(paste(value, collapse = "\n"))))
        return(c(3, length(bytes), 1, bytes))
      }
      shape <- c(NROW(value), length(value) / max(NROW(value), 1))
      if (is.complex(value)) c(2, shape, Re(value), Im(value)) else c(1, shape, as.numeric(value))
    }
    pipe <- file(Sys.getenv("SRBENCH_OUT"), "wb", raw = TRUE)
    on.exit(close(pipe))
    writeBin(as.numeric(c(length(values), unlist(lapply(values, encode)))), pipe)
  }

  explain <- function(error) {
    call <- deparse(conditionCall(error), nlines = 1)
    is_named <- !is.null(conditionCall(error)) && nchar(call) < 60 && !startsWith(call, "(function")
    list(paste0(conditionMessage(error), if (is_named) paste0(" (in ", call, ")")))
  }

  is_numbers <- function(value) is.numeric(value) || is.complex(value) || is.logical(value)
  flatten <- function(named) unlist(lapply(names(named), function(n) list(n, named[[n]])), FALSE)

  load <- function() {
    source(file)
    if (!exists(name, globalenv(), mode = "function", inherits = FALSE)) {
      stop("it must define a function called ", name, call. = FALSE)
    }
    # R would otherwise compile each function during its second call, which is timed.
    for (other in ls(globalenv())) {
      if (typeof(get(other, globalenv())) == "closure") {
        assign(other, compiler::cmpfun(get(other, globalenv())), globalenv())
      }
    }
    algorithm <<- get(name, globalenv())
    arguments <- formals(algorithm)
    defaults <- lapply(arguments[names(arguments) != "..."], function(default) {
      if (identical(default, quote(expr = ))) "\001"
      else if (is.null(default) || is.numeric(default)) default
      else if (is.character(default)) default
      else deparse(default, nlines = 1)
    })
    c(list(NULL, as.character(getRversion())), flatten(defaults))
  }

  answer <- function(request) {
    leading <- 4 + request[[2]]
    rest <- request[-seq_len(leading)]
    is_name <- seq_along(rest) %% 2 == 1
    arguments <- c(request[3:leading], setNames(rest[!is_name], unlist(rest[is_name])))
    remarks <- character()
    set.seed(request[[1]])
    withCallingHandlers({
      started <- Sys.time()
      result <- do.call(algorithm, arguments)
      ended <- Sys.time()
    }, warning = function(warning) {
      remarks <<- union(remarks, conditionMessage(warning))
      invokeRestart("muffleWarning")
    })
    if (!is.list(result)) result <- list(x = result)
    x <- if (isS4(result[["x"]])) as.matrix(result[["x"]]) else result[["x"]]
    if (!is_numbers(x)) stop("it must return the coefficients, or a list with them as x", call. = FALSE)
    info <- Filter(function(v) is_numbers(v) && length(v) == 1, result[!names(result) %in% c("x", "")])
    c(list(NULL, as.numeric(ended) - as.numeric(started), remarks, x), flatten(info))
  }

  algorithm <- NULL
  send(tryCatch(load(), error = explain))
  repeat {
    request <- receive()
    send(tryCatch(answer(request), error = explain))
  }
})
