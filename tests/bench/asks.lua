-- Sends the requests of a file in a circle. Each ends with a NUL.
function init(arguments)
  asks, sent = {}, 0
  for ask in io.open(arguments[1], "rb"):read("*a"):gmatch("(%Z+)%z") do
    asks[#asks + 1] = ask
  end
end

function request()
  sent = sent + 1
  return asks[sent % #asks + 1]
end
